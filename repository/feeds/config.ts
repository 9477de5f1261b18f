import { loader } from "keymoji";
import * as z from "zod";

export const config = loader.config({
  minutes: { schema: z.int().min(1).max(10_080), default: 15, description: "How long to wait between checks" },
  burst: { schema: z.int().min(1).max(20), default: 3, description: "More new entries than this come as one list" },
  most: { schema: z.int().min(1).max(1000), default: 100, perRoom: false, description: "Feeds that a room may have" },
  intranet: { schema: z.string().optional(), description: "A private host whose feeds rooms may follow" },
});
