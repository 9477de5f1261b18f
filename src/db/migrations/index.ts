import { core } from "./001-core.ts";
import { crypto } from "./002-crypto.ts";
import { management } from "./003-management.ts";
import { access } from "./004-access.ts";
import { waiting } from "./005-waiting.ts";
import { workflows } from "./006-workflows.ts";
import { engines } from "./007-engines.ts";
import { keys } from "./008-keys.ts";
import { webhooks } from "./009-webhooks.ts";
import { manifests } from "./010-manifests.ts";
import { outbox } from "./011-outbox.ts";
import { retention } from "./012-retention.ts";
import { replay } from "./013-replay.ts";
import { rooms } from "./014-rooms.ts";
import { keyboards } from "./015-keyboards.ts";
import { hooks } from "./016-hooks.ts";
import { roomSettings } from "./017-room-settings.ts";
import { apiUsers } from "./018-api-users.ts";

/** Migration N takes the database from format N - 1 to format N. A released one never changes: add the next. */
export const migrations: readonly string[] = [
  core,
  crypto,
  management,
  access,
  waiting,
  workflows,
  engines,
  keys,
  webhooks,
  manifests,
  outbox,
  retention,
  replay,
  rooms,
  keyboards,
  hooks,
  roomSettings,
  apiUsers,
];
