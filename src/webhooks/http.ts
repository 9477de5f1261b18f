import { Hono } from "hono";
import type { Station } from "../service/station.ts";

export function webhookApp(_station: Station): Hono {
  return new Hono();
}
