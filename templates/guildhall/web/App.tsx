import type { ConnectOptions } from "metaroom/client";
import { MetaroomProvider, useField, useSession } from "metaroom/react";
import { useState, type ReactNode } from "react";
import game from "../game.ts";
import { NameForm } from "../player/NameForm.tsx";
import { OtherDevice, type LogIn } from "../player/SignIn.tsx";
import { Hall } from "./Hall.tsx";
import { Button, Icon, Panel } from "./ui.tsx";

const Gate = ({ children }: { children: ReactNode }): ReactNode => (
  <main className="gate">
    <Icon>🏰</Icon>
    <h1>Guildhall</h1>
    {children}
  </main>
);

/** A new player chooses a name first. */
function Entrance({ logIn }: { logIn: LogIn }): ReactNode {
  const { profile } = useSession(game);
  if (useField(profile, "name")) return <Hall logIn={logIn} />;
  return (
    <Gate>
      <Panel title="Who goes there?">
        <NameForm label="Your name" button="Enter" submit={profile.commands.rename} />
      </Panel>
      <OtherDevice logIn={logIn} />
    </Gate>
  );
}

export function App(): ReactNode {
  // With no options, the browser is whoever it was last time. Others make the provider connect as another player.
  const [options, logIn] = useState<ConnectOptions>({});
  return (
    <MetaroomProvider
      game={game}
      options={options}
      fallback={<Gate>Opening the gate…</Gate>}
      renderError={(error) => (
        <Gate>
          <p role="alert">
            {error.code === "OUTDATED" ? "There is a new version of the game." : error.message}
          </p>
          <Button onClick={() => location.reload()}>Reload</Button>
        </Gate>
      )}
    >
      <Entrance logIn={logIn} />
    </MetaroomProvider>
  );
}
