import { loader } from "keymoji";
import * as z from "zod";
import { isValidEntry } from "./matching.ts";

export const MOST_WORDS = 200;
export const entry = z.string().trim().min(1).max(200);

export const config = loader.config({
  warnLimit: { schema: z.int().min(0).max(20), default: 3, description: "Warnings until warnAction; 0 for never" },
  warnAction: { schema: z.enum(["mute", "kick", "ban"]), default: "kick", description: "What the last warning does" },
  warnDays: { schema: z.int().min(1).max(3650), default: 30, description: "For how many days a warning counts" },
  words: {
    schema: z.array(entry.refine(isValidEntry, "not a word or a /pattern/ that can be filtered")).max(MOST_WORDS),
    default: [],
    description: "Messages with these words or /patterns/ are removed",
  },
  floodMessages: { schema: z.int().min(0).max(100), default: 0, description: "More is a flood; 0 for no limit" },
  floodSeconds: { schema: z.int().min(1).max(600), default: 10, description: "The time in which they are counted" },
  floodMinutes: { schema: z.int().min(0).max(10_080), default: 10, description: "The mute for a flood; 0 for none" },
});
