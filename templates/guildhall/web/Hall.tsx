// The frame around the tabs. A feature joins the page with one line in `tabs`.
import { useField, usePending, useSession, useStatus } from "metaroom/react";
import { useEffect, useState, useSyncExternalStore, type ReactNode } from "react";
import { FriendsBadge, FriendsTab } from "../friends/FriendsTab.tsx";
import game from "../game.ts";
import { GuildTab } from "../guilds/GuildTab.tsx";
import { InboxBadge, InboxTab } from "../inbox/InboxTab.tsx";
import { AccountTab } from "../player/AccountTab.tsx";
import { HeroesTab } from "../player/HeroesTab.tsx";
import type { LogIn } from "../player/SignIn.tsx";
import { SeasonTab } from "../season/SeasonTab.tsx";
import { ShopTab } from "../shop/ShopTab.tsx";
import { Icon, Money } from "./ui.tsx";

const tabs = [
  { id: "heroes", title: "Heroes", icon: "⚔️", Tab: HeroesTab },
  { id: "guild", title: "Guild", icon: "🏰", Tab: GuildTab },
  { id: "friends", title: "Friends", icon: "🤝", Tab: FriendsTab, Badge: FriendsBadge },
  { id: "season", title: "Season", icon: "🏆", Tab: SeasonTab },
  { id: "inbox", title: "Inbox", icon: "📜", Tab: InboxTab, Badge: InboxBadge },
  { id: "shop", title: "Shop", icon: "💎", Tab: ShopTab },
];

function onHashChange(notify: () => void): () => void {
  addEventListener("hashchange", notify);
  return () => removeEventListener("hashchange", notify);
}

/** The failure of a command that nobody awaits goes to the session's `error` event, so no button has to catch it. */
function Toast(): ReactNode {
  const session = useSession(game);
  const [error, setError] = useState<Error>();
  useEffect(() => session.on("error", setError), [session]);
  useEffect(() => {
    const timer = setTimeout(setError, 6000, undefined);
    return () => clearTimeout(timer);
  }, [error]);
  return (
    <p className="toast" role="alert">
      {error?.message}
    </p>
  );
}

function Header(): ReactNode {
  const session = useSession(game);
  const { name, gold, gems } = useField(session.profile);
  const [status, pending] = [useStatus(session), usePending(session)];
  return (
    <header>
      <a href="#account" title="Your account">
        <Icon>👤</Icon>
        <span>
          <bdi>{name}</bdi>
          <small>{status !== "online" ? "Offline" : pending > 0 ? "Saving…" : "Saved"}</small>
        </span>
      </a>
      <Money gold={gold} gems={gems} />
    </header>
  );
}

export function Hall({ logIn }: { logIn: LogIn }): ReactNode {
  const hash = useSyncExternalStore(onHashChange, () => location.hash.slice(1));
  const current = hash === "account" ? undefined : (tabs.find(({ id }) => id === hash) ?? tabs[0]);
  return (
    <div className="hall">
      <Header />
      <nav>
        {tabs.map(({ id, title, icon, Badge }) => (
          <a key={id} href={`#${id}`} aria-current={id === current?.id && "page"}>
            <Icon>{icon}</Icon>
            {title}
            {Badge && <Badge />}
          </a>
        ))}
      </nav>
      <main>
        <h1>{current?.title ?? "Account"}</h1>
        {current ? <current.Tab /> : <AccountTab logIn={logIn} />}
        <Toast />
      </main>
    </div>
  );
}
