export const keys: string = "";
