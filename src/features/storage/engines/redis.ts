import { within } from "../../../base/async.ts";
import { certificateProblem } from "../../../base/certificates.ts";
import type { Engine, Entry } from "./engine.ts";

const TIMEOUT_MS = 20_000;

// A space is a hash of its values and a sorted set of its keys.
const SCAN = `
local found = {}
for _, key in ipairs(redis.call('ZRANGEBYLEX', KEYS[2], ARGV[1], ARGV[2], 'LIMIT', 0, ARGV[3])) do
  found[#found + 1] = {key, redis.call('HGET', KEYS[1], key)}
end
return found`;

// ARGV is the number of checks, and then three for each entry: where its space is in KEYS, its key, and "=" with its
// value, or "" for none.
const COMMIT = `
local writes = 2 + 3 * tonumber(ARGV[1])
for i = 2, writes - 1, 3 do
  local value = redis.call('HGET', KEYS[tonumber(ARGV[i])], ARGV[i + 1])
  if (value and '=' .. value or '') ~= ARGV[i + 2] then return 0 end
end
for i = writes, #ARGV, 3 do
  local at, key, value = tonumber(ARGV[i]), ARGV[i + 1], ARGV[i + 2]
  if value == '' then
    redis.call('HDEL', KEYS[at], key)
    redis.call('ZREM', KEYS[at + 1], key)
  else
    redis.call('HSET', KEYS[at], key, string.sub(value, 2))
    redis.call('ZADD', KEYS[at + 1], 0, key)
  end
end
return 1`;

interface Connection {
  readonly isOpen: boolean;
  sendCommand(command: string[]): Promise<unknown>;
  destroy(): void;
}

/** Redis, for several bots that share their state. It connects on first use, and again after any failure. */
export function redisEngine({ url, prefix }: { url: string; prefix: string }): Engine {
  let current: Promise<Connection> | undefined;
  const hashOf = (space: string): string => `${prefix}values:${space}`;
  const namesOf = (space: string): string[] => [hashOf(space), `${prefix}keys:${space}`];

  async function send<Reply>(command: string[]): Promise<Reply> {
    current ??= connect(url);
    const used = current;
    try {
      return (await answerTo((await used).sendCommand(command))) as Reply;
    } catch (error) {
      if (current === used) disconnect();
      throw error;
    }
  }

  function disconnect(): void {
    current?.then(hangUp, () => {});
    current = undefined;
  }

  return {
    async get(space, keys) {
      if (keys.length === 0) return [];
      return (await send<(string | null)[]>(["HMGET", hashOf(space), ...keys])).map((value) => value ?? undefined);
    },
    scan: (space, { from, to }, limit) =>
      send(["EVAL", SCAN, "2", ...namesOf(space), `[${from}`, `(${to}`, `${limit}`]),
    async commit(checks, writes) {
      const entries: Entry[] = [...checks, ...writes];
      const spaces = [...new Set(entries.map(({ space }) => space))];
      const head = ["EVAL", COMMIT, `${2 * spaces.length}`, ...spaces.flatMap(namesOf), `${checks.length}`];
      const rest = entries.flatMap(({ space, key, value }) => [
        `${2 * spaces.indexOf(space) + 1}`,
        key,
        value === undefined ? "" : `=${value}`,
      ]);
      return (await send<number>([...head, ...rest])) === 1;
    },
    close: disconnect,
  };
}

async function connect(url: string): Promise<Connection> {
  const { createClient } = await import("@redis/client");
  const client = createClient({ url, RESP: 2, socket: { reconnectStrategy: false } });
  // An "error" event with no listener would crash the process. The same errors also reject the commands that they
  // affect.
  client.on("error", () => {});
  try {
    await answerTo(client.connect());
    return client;
  } catch (error) {
    hangUp(client);
    const problem = certificateProblem(error);
    throw problem ? new Error(problem) : error;
  }
}

function hangUp(connection: Connection): void {
  if (connection.isOpen) connection.destroy();
}

async function answerTo<T>(request: Promise<T>): Promise<T> {
  const answer = await within(
    TIMEOUT_MS,
    request.then((value) => ({ value })),
  );
  if (!answer) throw new Error(`Redis has not answered for ${TIMEOUT_MS / 1000} seconds`);
  return answer.value;
}
