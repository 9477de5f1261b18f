type Row = "NEW" | "OLD";

/** Keeps `module_usage` equal to the bytes that each module holds in `table`. */
export function metered(
  table: string,
  size: (row: Row) => string,
  module = (row: Row): string => `${row}.module`,
): string {
  const add = (row: Row, sign: "+" | "-"): string => `
    INSERT INTO module_usage (module, bytes) VALUES (${module(row)}, ${sign}(${size(row)}))
      ON CONFLICT (module) DO UPDATE SET bytes = bytes + excluded.bytes;`;
  return `
    CREATE TRIGGER ${table}_inserted AFTER INSERT ON ${table} BEGIN ${add("NEW", "+")} END;
    CREATE TRIGGER ${table}_updated AFTER UPDATE ON ${table} BEGIN ${add("OLD", "-")} ${add("NEW", "+")} END;
    CREATE TRIGGER ${table}_deleted AFTER DELETE ON ${table} BEGIN ${add("OLD", "-")} END;`;
}
