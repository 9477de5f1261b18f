export const NO_ACCOUNT: string = `No Matrix account is configured. To add one, run "keymoji login" (or "npm start -- login");
or copy config.example.yaml to config.yaml and fill in matrix.userId, matrix.password and owners;
or set KEYMOJI_MATRIX_USER_ID, KEYMOJI_MATRIX_PASSWORD and KEYMOJI_OWNERS.`;
