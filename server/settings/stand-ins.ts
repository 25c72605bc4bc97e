/**
 * Finds text that stands in for a setting's value: something that a shell was meant to expand, or that a person
 * was meant to replace. Taken as it is, such text would be a secret that anybody can guess.
 */
import type { Variable } from "./env-file.ts";

interface StandIn {
  /** Completes "NAME …". It never quotes the value, which may be an honest secret. */
  readonly problem: string;
  /** How it is found within a value of `.env`. */
  readonly within: RegExp;
  /** How it is found in the environment, where a shell may have done its work and no quotes are left. */
  readonly whole: RegExp;
}

const EXPANSIONS: readonly StandIn[] = [
  {
    problem: "holds a shell command, which Metaroom does not run. Run it yourself and write what it prints",
    within: /\$\(.*\)|`.+`/s,
    whole: /^(\$\(.*\)|`.+`)$/s,
  },
  {
    problem: "refers to a variable, which Metaroom does not expand. Write the value itself",
    // A name counts if it starts a word or is in capitals, so "pa$$word" and "50%off%" are passwords.
    // "$external" is MongoDB's name for outside authentication, and "%C3%A9" is percent-encoding.
    within: anyOf(
      /\$\{.+\}/,
      /(?<![A-Za-z\d$])\$(?!external\b)[A-Za-z_]/,
      /\$[A-Z_][A-Z\d_]+(?![a-z\d_A-Z])/,
      /((?<![A-Za-z\d])%[A-Za-z_]\w*|%[A-Z_][A-Z\d_]+)%(?![\da-fA-F]{2})/,
    ),
    whole: /^(\$\{.+\}|\$[A-Z_][A-Z\d_]*|%[A-Z_][A-Z\d_]*%(?![\da-fA-F]{2}))$/,
  },
];

const PLACEHOLDER =
  /^(<\w[\w .,'`-]*>|\[[a-z][\w -]*\]|\{\{.+\}\}|your[-_ ].*(secret|password|token|key|here))$/i;

function anyOf(...patterns: RegExp[]): RegExp {
  return RegExp(patterns.map(({ source }) => source).join("|"));
}

/** The value, and if it is an address such as `redis://user:password@host/0`, each part of it. */
function partsOf(value: string): string[] {
  const [, credentials = "", rest = ""] = /^[\w+]+:\/\/(?:(.*)@)?(.*)$/s.exec(value) ?? [];
  const [user = "", ...password] = credentials.split(":");
  return [value, user, password.join(":"), ...rest.split(/[:/?&=,]/)];
}

/** What is wrong with the variable and what to do, if its value only stands in for the real one. */
export function standInProblem({ value, quote }: Variable): string | undefined {
  const parts = partsOf(value.trim());
  if (parts.some((part) => PLACEHOLDER.test(part)))
    return "still holds a placeholder from an example. Replace it with the real value.";
  if (quote === "'") return undefined;
  // Backticks are the only quotes for a value that holds both other kinds. Otherwise they mean a command.
  const written = quote === "`" && !(value.includes("'") && value.includes('"')) ? `\`${value}\`` : value;
  const found = EXPANSIONS.find(({ within, whole }) =>
    quote === undefined ? parts.some((part) => whole.test(part)) : within.test(written),
  );
  return found && `${found.problem}. If the text is meant as it stands, put it in single quotes in .env.`;
}
