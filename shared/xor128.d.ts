// The package's types cover only its main entry, which would bring six more generators into the bundle.
declare module "seedrandom/lib/xor128.js" {
  type State = Record<"x" | "y" | "z" | "w", number>;
  export default function xor128(
    seed: number,
    options: { state: State },
  ): { int32(): number; state(): State };
}
