/** The admin's routes for players' logins. */
import { MetaroomError } from "../../shared/errors.ts";
import type { AccountBook } from "../accounts/account-book.ts";
import { describeLogin } from "../accounts/own-account.ts";
import { isSubject } from "../auth/login.ts";
import type { Audit } from "./audit.ts";
import { invalid, json, playerOf, queryText } from "./requests.ts";
import type { Routes } from "./routes.ts";

export function accountRoutes(api: Routes, accounts: AccountBook, audit: Audit): void {
  const loginsOf = async (player: string): Promise<object> => ({
    logins: (await accounts.list(player)).map(describeLogin),
  });
  api.get(
    "/players/:player/logins",
    "read",
    json((request) => loginsOf(playerOf(request))),
  );
  api.post(
    "/players/:player/sign-out",
    "support",
    json(async (request) => {
      const player = playerOf(request);
      await audit(request, { action: "sign-out", player }, () => accounts.signOut(player));
      return loginsOf(player);
    }),
  );
  api.get(
    "/logins",
    "read",
    json(async (request) => {
      const provider = queryText(request, "provider");
      const { subject } = request.query;
      if (!provider || provider.includes(":") || !isSubject(subject))
        return invalid('Give a "provider" and a "subject", once each.');
      const owner = await accounts.logins.ownerOf({ provider, subject });
      if (!owner) throw new MetaroomError("NOT_FOUND", "No player has this login.");
      return { player: owner.playerId };
    }),
  );
}
