import { element, isUsable, setUsable, write, type Player } from "./page.ts";

const COUNTDOWN_MS = 250;

/** Keeps energy, money and prices on the page. */
export function showSupplies(session: Player): void {
  const { profile } = session;
  const buy = element("buy");

  function showEnergy(): void {
    const { cap } = session.config.energy;
    const { energy, nextInMs } = profile.queries.energy();
    write("energy", `${energy} / ${cap}`);
    write("next", nextInMs === undefined ? "" : `+1 in ${Math.ceil(nextInMs / 1000)} s`);
    element("fill").style.width = `${(100 * energy) / cap}%`;
  }

  function showMoney(): void {
    const { treasureMoney, energy } = session.config;
    const cost = energy.pack * energy.price;
    write("money", profile.state.money);
    write("buy", `Buy ${energy.pack} energy for ${cost}`);
    write("uncover-cost", energy.uncoverCost);
    write("clear-cost", energy.clearCost);
    write("treasure-money", treasureMoney);
    setUsable(buy, profile.state.money >= cost);
  }

  profile.watch("energy", showEnergy);
  profile.watch("money", showMoney);
  session.on("config", showMoney);
  // Energy returns with time, which changes no field.
  setInterval(showEnergy, COUNTDOWN_MS);
  buy.onclick = () =>
    isUsable(buy) && void profile.commands.buyEnergy({ energy: session.config.energy.pack });
  showEnergy();
  showMoney();
  element("supplies").hidden = false;
}
