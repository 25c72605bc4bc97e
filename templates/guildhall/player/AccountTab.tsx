import { useSession } from "metaroom/react";
import { useState, type ReactNode } from "react";
import game from "../game.ts";
import { date } from "../web/format.ts";
import { Button, Panel } from "../web/ui.tsx";
import { NameForm } from "./NameForm.tsx";
import { OtherDevice, type LogIn } from "./SignIn.tsx";

export function AccountTab({ logIn }: { logIn: LogIn }): ReactNode {
  const { playerId, profile, account } = useSession(game);
  const [transfer, setTransfer] = useState<ReactNode>("A code lets one other device play as you.");
  const makeCode = (): unknown =>
    account.createTransferCode().then(
      ({ code, expiresAt }) =>
        setTransfer(
          <>
            <code>{code}</code> works once, until {date(expiresAt)}.
          </>,
        ),
      (error: Error) => setTransfer(error.message),
    );
  return (
    <>
      <Panel title="You">
        <NameForm label="A new name" button="Rename" submit={profile.commands.rename} />
        <p>
          If you write to support, give them your id: <code>{playerId}</code>
        </p>
        <p className="row">
          <span role="status">{transfer}</span>
          <Button onClick={makeCode}>Make a transfer code</Button>
        </p>
      </Panel>
      <OtherDevice logIn={logIn} />
    </>
  );
}
