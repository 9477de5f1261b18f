/** Part of a long list. Give `next` back as `after` for the rest. */
export interface Page<Item> {
  items: Item[];
  next: string | null;
}

export interface Paging {
  after?: string | undefined;
  limit?: number | undefined;
}
