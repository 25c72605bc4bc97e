import { showAccount } from "./account-view.ts";
import { goTo } from "./address.ts";
import { showComputerGame } from "./computer-view.ts";
import { connectPatiently, showConnection } from "./connection.ts";
import { byId } from "./dom.ts";
import { keepFocus } from "./focus.ts";
import { showLab } from "./lab.ts";
import { showLobby } from "./lobby-view.ts";
import { showMatches } from "./match-view.ts";
import { showStandings } from "./standings-view.ts";

const connected = await connectPatiently();
if (connected) {
  const { session } = connected;
  // A game that is going on comes first, whichever device or address the player returns by.
  if (session.profile.state.match) goTo(session.profile.state.match);
  keepFocus();
  showConnection(session);
  showComputerGame(session);
  showMatches(connected);
  showLobby(connected);
  showStandings(connected);
  showLab(session);
  showAccount(session);
  byId("app").hidden = false;
}
