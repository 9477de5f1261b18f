import type { MenuContext, MessageEvent, Mx } from "keymoji";
import { confirmation, loader, menu, pagedList, searchMenu, step, wizard } from "keymoji";
import * as z from "zod";

export const Meta = {
  name: "Catalogue",
  description: "A small shop, with shelves, search and a checkout",
  version: "1.0.0",
  tags: ["shop", "example"],
};

const Product = z.object({
  name: z.string().min(1),
  shelf: z.string().min(1),
  cents: z.int().min(0),
  about: z.string(),
});
type Product = z.output<typeof Product>;

interface Order {
  id: number;
  buyer: string;
  name: string;
  quantity: number;
  cents: number;
  address?: string | undefined;
}

const SAMPLES: Product[] = [
  { name: "Assam", shelf: "Tea", cents: 650, about: "Strong, malty black tea" },
  { name: "Darjeeling", shelf: "Tea", cents: 900, about: "Light, floral black tea" },
  { name: "Earl Grey", shelf: "Tea", cents: 700, about: "Black tea with bergamot" },
  { name: "Sencha", shelf: "Tea", cents: 850, about: "Steamed green tea" },
  { name: "Jasmine", shelf: "Tea", cents: 800, about: "Green tea scented with blossoms" },
  { name: "Rooibos", shelf: "Tea", cents: 550, about: "Sweet, and free of caffeine" },
  { name: "Espresso", shelf: "Coffee", cents: 1100, about: "Dark roasted beans" },
  { name: "Filter", shelf: "Coffee", cents: 1000, about: "Light roast, ground" },
  { name: "Teapot", shelf: "Tableware", cents: 2400, about: "Glass, one litre" },
];

const keyOf = ({ buyer, id }: Pick<Order, "buyer" | "id">): string => `order ${buyer} ${id}`;

export class CatalogueModule extends loader.Module {
  strings = {
    home: "<b>Catalogue</b>",
    shelf: "<b>{shelf}</b>",
    line: "{name} · {price}",
    product: "<b>{name}</b> · {price}\n{about}",
    order: "#{id}: {quantity} × {name}, {price}",
    placed: "✅ Order #{id} is placed: {quantity} × {name}, {price}.",
    withdraw: "Withdraw order #{id}, {quantity} × {name}?",
  };

  config = loader.config({
    products: { schema: z.array(Product), default: SAMPLES, description: "What is on sale, with prices in cents" },
    currency: { schema: z.string().max(5), default: "€", description: "Shown after prices" },
  });

  private readonly checkout = wizard("checkout", {
    steps: {
      // The buyer pays what was shown, even if the price changes meanwhile.
      product: step.given<Product>(),
      quantity: step.number("How many?", {
        label: "Quantity",
        schema: z.int("Give a whole number.").min(1, "Order at least one.").max(99, "Order at most 99."),
      }),
      delivery: step.select("How will you get it?", ["Collect", "Deliver"], { label: "Delivery" }),
      address: step.text("Where to?", { label: "Address", when: ({ delivery }) => delivery === "Deliver" }),
      agreed: step.confirm(
        ({ product, quantity }: { product: Product; quantity: number }) =>
          `Order ${quantity} × ${product.name} for ${this.price(product.cents * quantity)}?`,
        { cancelOnNo: true },
      ),
    },
    done: async ({ product: { name, cents }, quantity, address }, { sender: buyer }) => {
      const id = await this.db.increment("lastOrder");
      const order: Order = { id, buyer, name, quantity, cents: cents * quantity, address };
      await this.db.set(keyOf(order), order);
      return this.t("placed", this.priced(order));
    },
  });

  private readonly product = menu("product", {
    title: (name: string) => {
      const product = this.productNamed(name);
      return product && this.t("product", this.priced(product));
    },
    items: (name) => {
      const product = this.productNamed(name);
      return product && [{ label: "Buy", run: (ctx) => this.checkout.start(ctx, { product }) }];
    },
  });

  private readonly listing = {
    id: ({ name }: Product) => name,
    item: (product: Product) => this.t("line", this.priced(product)),
    select: (ctx: Pick<MenuContext, "open">, { name }: Product) => ctx.open(this.product, name),
  };

  private readonly shelf = pagedList("shelf", {
    source: (shelf: string) => this.config.get("products").filter((product) => product.shelf === shelf),
    title: (shelf) => this.t("shelf", { shelf }),
    ...this.listing,
  });

  private readonly search = searchMenu("search", {
    source: () => this.config.get("products"),
    fields: ["name", "shelf", "about"],
    ...this.listing,
  });

  private readonly withdraw = confirmation("withdraw", {
    title: (order: Order) => this.t("withdraw", this.priced(order)),
    destructive: true,
    words: { destroy: "Withdraw", cancel: "Keep it" },
    confirm: async ({ params: order }) => {
      await this.db.delete(keyOf(order));
      return `Order #${order.id} is withdrawn.`;
    },
  });

  private readonly orders = pagedList("orders", {
    source: (buyer: string) => this.ordersOf(buyer),
    title: (_buyer, { total }) => (total > 0 ? "Your orders. Choose one to withdraw it." : "Your orders"),
    id: ({ id }) => id,
    item: (order) => this.t("order", this.priced(order)),
    select: (ctx, order) => ctx.open(this.withdraw, order),
  });

  private readonly home = menu("home", {
    title: () => this.t("home"),
    items: () => [
      ...[...new Set(this.config.get("products").map(({ shelf }) => shelf))].map((shelf) => ({
        label: shelf,
        open: this.shelf.at(shelf),
      })),
      { label: "🔍 Search", open: this.search },
      { label: "📦 My orders", run: (ctx) => ctx.open(this.orders, ctx.sender) },
    ],
    ttl: "1d",
  });

  @loader.command({ help: "Browse, search and order", aliases: ["catalog", "shop"], allowedFor: "everyone" })
  async catalogue(_mx: Mx, event: MessageEvent): Promise<void> {
    await this.home.open(event);
  }

  private productNamed(name: string): Product | undefined {
    return this.config.get("products").find((product) => product.name === name);
  }

  private async ordersOf(buyer: string): Promise<Order[]> {
    const keys = await this.db.list(`order ${buyer} `);
    const orders = await Promise.all(keys.map((key) => this.db.get<Order>(key)));
    return orders.flatMap((order) => order ?? []).sort((a, b) => b.id - a.id);
  }

  private price(cents: number): string {
    return `${(cents / 100).toFixed(2)} ${this.config.get("currency")}`;
  }

  private priced(thing: Product | Order): Record<string, unknown> {
    return { ...thing, price: this.price(thing.cents) };
  }
}
