import type { Store } from "../../store/store.ts";

/** A signed-in device. */
export interface Session {
  homeserver: string;
  userId: string;
  /** Some tokens, such as an application service's, belong to no device. */
  deviceId?: string | undefined;
  accessToken: string;
}

/** A revoked session loses its token, and stays to say whose data folder this is. */
type StoredSession = Omit<Session, "accessToken"> & { accessToken?: string | undefined };

const KEY = "session";

export function storedSession(store: Store): StoredSession | undefined {
  return store.setting<StoredSession>(KEY);
}

export function saveSession(store: Store, session: StoredSession): Promise<void> {
  return store.durably(() => store.setSetting(KEY, session));
}
