import type { MetaroomError } from "metaroom";
import type { ConnectOptions } from "metaroom/client";
import { useField, useSession } from "metaroom/react";
import { useEffect, useState, type ReactNode } from "react";
import game from "../game.ts";
import { Button, Panel, TextForm } from "../web/ui.tsx";
import { goToSignIn, takeCredentials } from "./sign-in.ts";
import { useNames } from "./use-names.ts";

/** Makes the page connect anew, as whoever these options name. */
export type LogIn = (options: ConnectOptions) => void;

interface OtherPlayer {
  playerId: string;
  refreshToken: string;
}

/** Two players are never merged, so the person chooses. */
function Choice({ other, logIn, stay }: { other: OtherPlayer; logIn: LogIn; stay(): void }): ReactNode {
  const name = useNames([other.playerId])(other.playerId);
  const mine = useField(useSession(game).profile, "name");
  return (
    <div role="alert" className="choice">
      <p>
        That account belongs to <bdi>{name}</bdi>.
      </p>
      <Button onClick={() => logIn({ refreshToken: other.refreshToken })}>
        Play as <bdi>{name}</bdi>
      </Button>
      <Button plain onClick={stay}>
        {mine ? (
          <>
            Stay <bdi>{mine}</bdi>
          </>
        ) : (
          "Start a new player"
        )}
      </Button>
    </div>
  );
}

/** One button both links an account and logs in with it: the answer to `link` says which it is. */
export function OtherDevice({ logIn }: { logIn: LogIn }): ReactNode {
  const { account, profile } = useSession(game);
  const [note, setNote] = useState("");
  const [other, setOther] = useState<OtherPlayer>();
  const [isLinked, setLinked] = useState(false);
  const show = (error: Error): void => setNote(error.message);

  useEffect(() => {
    const credentials = takeCredentials();
    (credentials ? account.link("account", credentials) : account.list()).then(
      (logins) => logins.some(({ provider }) => provider === "account") && setLinked(true),
      (error: MetaroomError) =>
        error.code === "LOGIN_TAKEN" ? setOther(error.details as unknown as OtherPlayer) : show(error),
    );
  }, [account]);

  function enterCode(transferCode: string): void {
    if (!profile.state.name || confirm("This replaces the player on this device. Go on?"))
      logIn({ transferCode });
  }

  return (
    <Panel title="Play on any device">
      {other && <Choice other={other} logIn={logIn} stay={() => setOther(undefined)} />}
      {isLinked ? (
        <p>Your account is linked. Sign in with it on any device to go on from there.</p>
      ) : (
        <p className="row">
          <span>Sign in to keep your progress safe, or to go on where you left off.</span>
          <Button onClick={() => goToSignIn().catch(show)}>Sign in</Button>
        </p>
      )}
      <p className="problem" role="alert">
        {note}
      </p>
      <TextForm
        label="A transfer code from your other device"
        button="Use code"
        maxLength={20}
        submit={enterCode}
      />
    </Panel>
  );
}
