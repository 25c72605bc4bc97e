const escape = (text: unknown): string =>
  String(text).replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** A template for a small page of a mock. Whatever is put into it stays text. */
export function page(parts: TemplateStringsArray, ...values: unknown[]): string {
  return `<!doctype html><html lang="en"><meta name="viewport" content="width=device-width"><title>Mock provider</title>
    <style>:root { color-scheme: light dark; background: Canvas; color: CanvasText } main { font: 1.1rem system-ui; max-width: 24rem; margin: 3rem auto; padding: 1rem }
    form { display: grid; gap: .75rem } button, input { font: inherit; padding: .6rem }</style>
    <main>${String.raw({ raw: parts }, ...values.map(escape))}</main></html>`;
}
