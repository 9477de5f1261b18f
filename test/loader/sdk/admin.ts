export const admin = "admin powers";
