import { createServer } from "node:http";
import { join } from "node:path";
import { crc32, deflateSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { layoutOf } from "../../../src/features/images/geometry.ts";
import { ImageProcess } from "../../../src/features/images/process.ts";
import { moduleSource, scratch, startBot } from "../../support/bot.ts";

const svg = (inner, width = 40, height = 20) =>
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">${inner}</svg>`;
const RED_AND_BLUE = svg('<rect width="20" height="20" fill="red"/><rect x="20" width="20" height="20" fill="blue"/>');
// A little-endian TIFF block whose one tag says that the picture is shown turned clockwise.
const TURNED = Buffer.from("49492a0008000000010012010300010000000600000000000000", "hex");

function chunk(type, data) {
  const whole = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  whole.writeUInt32BE(data.length);
  whole.writeUInt32BE(crc32(whole.subarray(4, -4)), whole.length - 4);
  return whole;
}

/** A valid black PNG, of one bit a pixel. */
function blackPng(width, height, ...chunks) {
  const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0]);
  header.writeUInt32BE(width);
  header.writeUInt32BE(height, 4);
  const rows = deflateSync(Buffer.alloc((Math.ceil(width / 8) + 1) * height));
  const parts = [chunk("IHDR", header), ...chunks, chunk("IDAT", rows), chunk("IEND", Buffer.alloc(0))];
  return Buffer.concat([Buffer.from("89504e470d0a1a0a", "hex"), ...parts]);
}

function open(longestMs) {
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const images = new ImageProcess(stop.signal, longestMs);
  const work = (source, options) => images.work("m", { bytes: Buffer.from(source), options }, stop.signal);
  const convert = async (source, options = {}) => Buffer.from((await work(source, options)).bytes);
  /** The colour of a picture of one colour, which is the first in the palette of a GIF. */
  const colourOf = async (source) => [
    ...(await convert(source, { width: 1, height: 1, format: "gif" })).subarray(13, 16),
  ];
  return { work, convert, colourOf };
}

test.each([
  [{ width: 100 }, [100, 50]],
  [{ height: 400 }, [800, 400]],
  [{ width: 100, height: 100 }, [100, 50]],
  [{ width: 900, height: 900, fit: "scale-down" }, [400, 200]],
  [{ width: 100, height: 100, fit: "cover" }, [100, 100]],
  [{ width: 1 }, [1, 1]],
])("400 × 200 with %j gives %j", (options, [width, height]) => {
  expect(layoutOf({ width: 400, height: 200 }, options).result).toEqual({ width, height });
});

test("pictures are converted upright, and an SVG has its fonts but reaches nothing", async () => {
  const { work, convert, colourOf } = open();
  for (const format of ["png", "jpeg", "webp", "gif"]) {
    const made = await convert(RED_AND_BLUE, { format, width: 30, height: 60, fit: "fill" });
    expect(await work(made)).toEqual({ mimeType: `image/${format}`, width: 30, height: 60 });
    expect(await work(made, { width: 10, height: 10, fit: "cover" })).toMatchObject({ width: 10, height: 10 });
  }
  expect(await colourOf(await convert(svg(""), { format: "jpeg" }))).toEqual([255, 255, 255]);
  const [rough, fine] = [{ quality: 5 }, { quality: 100 }].map((how) =>
    convert(RED_AND_BLUE, { format: "jpeg", ...how }),
  );
  const jpeg = await fine;
  expect((await rough).length).toBeLessThan(jpeg.length);

  const exif = Buffer.concat([Buffer.from([0xff, 0xe1, 0, TURNED.length + 8]), Buffer.from("Exif\0\0"), TURNED]);
  const photo = Buffer.concat([jpeg.subarray(0, 2), exif, jpeg.subarray(2)]);
  for (const turned of [photo, blackPng(40, 20, chunk("eXIf", TURNED))]) {
    expect(await work(turned)).toMatchObject({ width: 20, height: 40 });
    const upright = await convert(turned, { width: 10 });
    expect(await work(upright)).toMatchObject({ width: 10, height: 20 });
    expect(upright.toString("latin1")).not.toMatch(/exif|tIME|date:/i);
  }
  const upright = await convert(photo, { format: "png" });
  const image = (href) => `<image href="${href}" width="20" height="40"/>`;
  const [red, , blue] = await colourOf(svg(image(`data:image/png;base64,${upright.toString("base64")}`), 20, 10));
  expect([red > 200, blue < 50]).toEqual([true, true]);

  // A GIF of 4 × 2 whose first frame is one pixel.
  const gif = Buffer.from("47494638396104000200800000ff00000000002c00000000010001000002024401003b", "hex");
  expect(await work(gif)).toMatchObject({ width: 4, height: 2 });
  expect(await work(gif, { format: "png" })).toMatchObject({ width: 4, height: 2 });

  const text = (letter, family = "Arial") => svg(`<text y="16" style="font-family: ${family}">${letter}</text>`);
  const texts = ["", "W", "Ж", "Я", "漢"]
    .map((letter) => text(letter))
    .concat(text("W", "serif"), text("W", "monospace"));
  const drawn = await Promise.all(texts.map((source) => convert(source)));
  expect(new Set(drawn.map((bytes) => bytes.toString("hex"))).size).toBe(texts.length);

  let requests = 0;
  const server = createServer((_, response) => response.end(upright, () => requests++));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close());
  const file = join(scratch({ "a.png": upright }), "a.png");
  const links = [file, `file://${file}`, `http://127.0.0.1:${server.address().port}/a.png`];
  expect(await convert(svg(links.map(image).join("")))).toEqual(drawn[0]);
  expect(requests).toBe(0);

  const bomb = blackPng(20_000, 20_000);
  expect(await work(bomb)).toMatchObject({ width: 20_000 });
  await expect(work(bomb, { width: 10 })).rejects.toThrow("20000 × 20000 pixels");
  await expect(work(svg(image(`data:image/png;base64,${bomb.toString("base64")}`)), {})).rejects.toThrow("512 MiB");
  await expect(work(svg("", 1e5, 1e5), {})).rejects.toThrow("give a smaller width");
});

test("work that takes too long is ended", async () => {
  await expect(open(1).work(RED_AND_BLUE, {})).rejects.toThrow("took over");
});

test("a module sends a drawn SVG as media, and is told what is wrong with its input", async () => {
  const source = moduleSource(
    "Draw",
    `@loader.command({ help: "h" }) async draw(mx, event) {
      const [source, options] = JSON.parse(event.args);
      try {
        const media = await utils.convertImage(source, options);
        await utils.answer(mx, JSON.stringify(await utils.measureImage(source)), { media });
      } catch (error) {
        return error.message;
      }
    }`,
  );
  const { say, last } = await startBot({ "draw.ts": source });
  const draw = async (...args) => (await say(`.draw ${JSON.stringify(args)}`))[0];
  expect(JSON.parse(await draw(RED_AND_BLUE, { width: 80 }))).toEqual({
    mimeType: "image/svg+xml",
    width: 40,
    height: 20,
  });
  expect(last().content).toMatchObject({ msgtype: "m.image", info: { mimetype: "image/png", w: 80, h: 40 } });
  expect(await draw(RED_AND_BLUE, { widht: 80 })).toContain("widht");
  expect(await draw({ url: "mxc://a/b" })).toContain("Uint8Array");
  expect(await draw("a cat")).toContain("no PNG, JPEG, WebP, GIF or SVG");
});
