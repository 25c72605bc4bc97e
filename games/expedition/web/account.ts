import { Name } from "../rules/names.ts";
import { element, write, type Player } from "./page.ts";

/** The player's name and id. Support finds a player by either. */
export function showAccount({ profile, playerId }: Player): void {
  const input = element("name") as HTMLInputElement;
  const showName = (): void => void (input.value = profile.state.name);

  input.oninput = () => write("name-note", "");
  element("rename").onsubmit = (event) => {
    event.preventDefault();
    const { data: name, error } = Name.safeParse(input.value);
    input.setAttribute("aria-invalid", String(Boolean(error)));
    if (error) return write("name-note", error.issues[0]!.message);
    profile.commands.rename({ name }).then(
      () => write("name-note", "Saved."),
      ({ message }: Error) => write("name-note", message),
    );
  };
  profile.watch("name", showName);
  showName();
  write("player-id", playerId);
  element("account").hidden = false;
}
