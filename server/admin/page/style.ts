export const STYLE = `
:root {
  color-scheme: light dark;
  --page: light-dark(#f4f5f8, #12151c);
  --card: light-dark(#fff, #1b202b);
  --line: light-dark(#dde0e8, #323a4b);
  --text: light-dark(#1b2030, #e6e9f0);
  --faint: light-dark(#5b6378, #9ba4b8);
  --accent: light-dark(#3450c8, #93a8ff);
  --good: light-dark(#14703a, #6fd79a);
  --bad: light-dark(#b3261e, #ff958c);
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--text); font: 15px/1.45 system-ui, sans-serif; }
header { display: flex; flex-wrap: wrap; gap: 0.5rem 2rem; align-items: center; padding: 0.6rem 1.25rem; background: var(--card); border-bottom: 1px solid var(--line); }
#game, th, .faint { color: var(--faint); font-weight: 400; }
nav { display: flex; flex-wrap: wrap; gap: 0.25rem; }
nav a { padding: 0.35rem 0.7rem; border-radius: 6px; color: inherit; text-decoration: none; }
nav a:hover, nav a[aria-current] { background: var(--page); color: var(--accent); }
main { display: grid; grid-template-columns: minmax(0, 1fr); gap: 1rem; max-width: 72rem; margin: auto; padding: 1.25rem; }
h1 { margin: 0; font-size: 1.35rem; overflow-wrap: anywhere; outline: none; }
h2 { margin: 0; font-size: 1rem; }
p { margin: 0; }
a { color: var(--accent); }
section { display: grid; grid-template-columns: minmax(0, 1fr); align-content: start; gap: 0.7rem; padding: 1rem; background: var(--card); border: 1px solid var(--line); border-radius: 10px; }
.columns { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)); }
form, .row { display: flex; flex-wrap: wrap; gap: 0.6rem; align-items: end; }
.row > form:first-child { flex: 1 1 20rem; }
label { display: grid; flex: 1 1 10rem; gap: 0.2rem; color: var(--faint); font-size: 0.85rem; }
label:has(textarea) { flex-basis: 100%; }
input, select, textarea, button { padding: 0.45rem 0.7rem; border: 1px solid var(--line); border-radius: 6px; background: var(--page); color: var(--text); font: inherit; font-size: 15px; min-width: 0; }
button { color: var(--accent); border-color: currentColor; background: none; font-weight: 600; cursor: pointer; }
button:disabled { opacity: 0.5; }
pre, code, textarea { font: 13px/1.45 ui-monospace, monospace; overflow-wrap: anywhere; }
pre { max-height: 26rem; margin: 0; overflow: auto; white-space: pre-wrap; }
ul { margin: 0.3rem 0 0; padding-left: 1.2rem; overflow-wrap: anywhere; }
.refusal { display: grid; grid-template-columns: minmax(0, 1fr); gap: 1rem; }
.refusal:empty { display: none; }
.refusal section { border-color: var(--bad); }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 0.4rem 1rem 0.4rem 0; text-align: left; vertical-align: baseline; }
th { font-size: 0.85rem; }
td { border-top: 1px solid var(--line); }
td > code { display: block; min-width: 8rem; }
time { white-space: nowrap; }
.badge { padding: 0.1rem 0.55rem; border: 1px solid; border-radius: 1rem; font-size: 0.8rem; font-weight: 500; white-space: nowrap; vertical-align: middle; }
.good { color: var(--good); }
.bad, .bad button { color: var(--bad); }
#notice { position: sticky; top: 0; padding: 0.6rem 1.25rem; background: var(--card); border-bottom: 2px solid; overflow-wrap: anywhere; }
#notice:empty { padding: 0; border: 0; }
`;
