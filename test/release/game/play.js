// Steps that both a test and a program in the project take.

/** Leaves every kind of value in a profile, by writes that add, change and remove. */
export async function fillProfile({ commands }) {
  // These map keys have to be escaped in a stored document.
  for (const item of ["sword", "sword", "a.b", "", "$x", "__proto__", "100%", "junk"])
    await commands.buy(item);
  await commands.drop("junk");
  await commands.adopt({ name: "Żółw 🐢", weight: 0.1, tame: true });
  await commands.adopt({ name: "Wolf", weight: 40, tame: false });
  await commands.abandon();
  await commands.roll();
}

/** A copy of a state as JSON, with each map as a list of its entries and without the ballast. */
export function plain({ ballast: _ballast, ...state }) {
  // A replacer's value has been through toJSON already, so the map is taken from its holder.
  function replacer(key, value) {
    return this[key] instanceof Map ? [...this[key]] : value;
  }
  return JSON.parse(JSON.stringify(state, replacer));
}
