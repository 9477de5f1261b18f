/**
 * The clock of `Date`, whose readings are journalled. The origin is fixed, because one taken at the start would differ
 * for a handler that runs again after a restart.
 */
export const performance = {
  timeOrigin: 0,
  now: (): number => Date.now(),
};
