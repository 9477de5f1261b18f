export const manifests: string = `
-- A cache of what modules' classes declared, so that a start need not run them. Any row may be deleted.
CREATE TABLE manifests (module TEXT PRIMARY KEY, fingerprint TEXT NOT NULL, manifest BLOB NOT NULL);
`;
