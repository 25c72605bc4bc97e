import assert from "node:assert/strict";
import { readText } from "../../../server/settings/read-text.ts";
import { refuses, scratch } from "./scratch.ts";

describe("readText", () => {
  const folder = scratch();
  const text = "NAME=Café 一 🎲\n\nB=2\n";
  const encodings = {
    "UTF-8": (text) => Buffer.from(text),
    "UTF-16LE": (text) => Buffer.from(text, "utf16le"),
    "UTF-16BE": (text) => Buffer.from(text, "utf16le").swap16(),
  };

  for (const [name, encode] of Object.entries(encodings)) {
    it(`reads ${name} with or without a mark, and with any line end`, () => {
      for (const mark of ["", "\uFEFF"]) {
        for (const end of ["\n", "\r\n", "\r"]) {
          assert.equal(readText(folder.write("a", encode(mark + text.replaceAll("\n", end)))), text);
        }
      }
    });
  }

  it("reads an empty file", () => assert.equal(readText(folder.write("a", "")), ""));

  it("does not guess a code page", () => {
    const path = folder.write("a", Buffer.from("A=1\r\nB=hunter2é\r\n", "latin1"));
    refuses(() => readText(path), "BAD_CONFIG", /a:2: .*code page.*Save the file as UTF-8/);
  });

  it("refuses UTF-32, UTF-16 that was cut, and a stray zero byte", () => {
    const files = [[0xff, 0xfe, 0, 0, 65, 0, 0, 0], [0xff, 0xfe, 65, 0, 66], `${"A=1\n".repeat(9)}\0\n`];
    for (const bytes of files) {
      refuses(() => readText(folder.write("a", Buffer.from(bytes))), "BAD_CONFIG", /not whole UTF-8/);
    }
  });

  it("names a missing file, a folder and a huge file", () => {
    refuses(() => readText(`${folder.path}/none`), "BAD_CONFIG", /none cannot be read/);
    refuses(() => readText(folder.path), "BAD_CONFIG", /Check that it is a file/);
    refuses(() => readText(folder.write("a", Buffer.alloc(16_000_001))), "BAD_CONFIG", /larger than/);
  });
});
