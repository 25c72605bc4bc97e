import * as sdk18 from "@colyseus/sdk";
import * as sdk17 from "colyseus-sdk-0.17";
import * as sdk16 from "colyseus.js";

/** The stock clients that the manual names. */
export const SDKS = { "colyseus.js 0.16": sdk16, "@colyseus/sdk 0.17": sdk17, "@colyseus/sdk 0.18": sdk18 };

/** What is written to the console as a warning or an error, during each test of the current suite. */
export function useWarnings(): string[] {
  const { warn, error } = console;
  const warnings = [];
  beforeEach(() => {
    warnings.length = 0;
    console.warn = console.error = (text) => warnings.push(String(text));
  });
  afterEach(() => Object.assign(console, { warn, error }));
  return warnings;
}

/** Declares a suite for each stock client. */
export function forEachSdk(title: string, suite: (sdk, warnings: string[], name: string) => void): void {
  for (const [name, sdk] of Object.entries(SDKS))
    describe(`${title} ${name}`, () => suite(sdk, useWarnings(), name));
}
