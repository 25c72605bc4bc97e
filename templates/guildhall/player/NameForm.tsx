import type { MetaroomError } from "metaroom";
import type { ReactNode } from "react";
import { TextForm } from "../web/ui.tsx";
import { Name } from "./names.ts";

/** Asks for the name of a player or a guild. */
export function NameForm(props: {
  label: string;
  button: ReactNode;
  submit(name: string): Promise<unknown>;
}): ReactNode {
  async function submit(text: string): Promise<void> {
    const { data, error } = Name.safeParse(text);
    if (error) throw new Error(error.issues[0]!.message);
    await props.submit(data).catch((error: MetaroomError) => {
      throw error.code === "TAKEN" ? new Error("That name is taken.") : error;
    });
  }
  return <TextForm {...props} maxLength={80} submit={submit} />;
}
