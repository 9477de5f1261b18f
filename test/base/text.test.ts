import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { decodeText } from "../../src/base/text.ts";

const file = (words) => `export const Meta = {\n  description: "${words}",\n};\n`;

describe("decodeText", () => {
  it.each(["utf8", "utf-16le", "utf-16be"])("reads %s with and without a byte-order mark", (encoding) => {
    const text = file("Обед, café, 昼食 🍜");
    for (const addBOM of [true, false]) expect(decodeText(iconv.encode(text, encoding, { addBOM }))).toBe(text);
  });

  it.each([
    ["windows-1252", "café"],
    ["windows-1252", "à"],
    ["windows-1252", "Größe"],
    ["windows-1252", "“5 €” – naïve…"],
    ["windows-1252", "¿Qué? ¡Atenção! 5 m²"],
    ["windows-1252", "ÄÖÜ äöü «é»"],
    ["windows-1251", "я"],
    ["windows-1251", "Да"],
    ["windows-1251", "Обед"],
    ["windows-1251", "Привет, мир! Я — бот «Ёж»"],
    ["windows-1251", "Замовлення їжі"],
    ["windows-1250", "Zażółć gęślą jaźń, proszę o ciszę, były błędy"],
    ["windows-1253", "Καλημέρα"],
    ["windows-1253", "Γεια σου"],
    ["windows-1253", "Παραγγελία φαγητού για την ομάδα"],
    ["gbk", "你好"],
    ["gbk", "中文测试"],
    ["gbk", "订午餐"],
    ["euc-kr", "안녕하세요"],
    ["windows-1251", "ВНИМАНИЕ"],
    ["windows-1251", "СССР"],
    ["euc-kr", "날씨"],
    ["koi8-r", "Привет, это Бот для заказа обедов"],
    ["cp866", "Привет, это бот для заказа обедов"],
    ["shift_jis", "こんにちは、これはお昼ごはんを注文するためのボットです。"],
    ["shift_jis", "日本語テスト"],
    ["gbk", "你好，这是一个为我们的团队订午餐的机器人，可以在这里使用。"],
  ])("reads a short file in %s: %s", (encoding, words) => {
    expect(decodeText(iconv.encode(file(words), encoding))).toBe(file(words));
  });

  it.each(["café", "Обед", "昼食", "🍜"])("keeps the UTF-8 of %s beside a stray byte", (words) => {
    for (const stray of [0x92, 0xa0, 0xe9, 0xff]) {
      const bytes = Buffer.concat([Buffer.from(`${file(words)}// `), Buffer.of(stray, 0x0a)]);
      expect(decodeText(bytes)).toBe(`${file(words)}// \uFFFD\n`);
    }
  });

  it("keeps UTF-8 that is cut off inside a character", () => {
    expect(decodeText(Buffer.from("Привет").subarray(0, -1))).toBe("Приве\uFFFD");
  });

  it("ends lines with LF", () => {
    expect(decodeText(Buffer.from("a\r\nb\rc\n"))).toBe("a\nb\nc\n");
  });

  it("leaves UTF-8 as it is", () => {
    const property = fc.property(fc.string({ unit: "grapheme" }), (text) => decodeText(Buffer.from(text)) === text);
    fc.assert(property, { seed: 1 });
  });

  it("gives text without CR for any bytes", () => {
    const property = fc.property(fc.uint8Array(), (bytes) => !decodeText(bytes).includes("\r"));
    fc.assert(property, { seed: 1 });
  });
});
