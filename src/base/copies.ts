// A bundler may give each route of an app its own copy of this package. The copies find what they
// share under `Symbol.for` keys. If the value behind a key changes its shape, raise the key's
// number.

/** The key of the method that composes a message, for a Sender from any copy to call. */
export const COMPOSE: unique symbol = Symbol.for("postwright.compose.1");
/** The key under which a message gives the sender that it is bound to. */
export const OWN_SENDER: unique symbol = Symbol.for("postwright.ownSender.1");
/**
 * The keys under which a sender gives two of its settings to a queue. They are not plain names,
 * because a subclass of Sender may have members with those names.
 */
export const RATE_LIMIT: unique symbol = Symbol.for("postwright.rateLimit.1");
export const PROTECTION: unique symbol = Symbol.for("postwright.protection.1");

/** State that all copies in the process share. The first copy to ask stores its `initial`. */
export function processWide<State extends object>(name: string, initial: State): State {
  const holder = globalThis as Record<symbol, State | undefined>;
  return (holder[Symbol.for(`postwright.${name}`)] ??= initial);
}

/**
 * Makes `instanceof` hold for the instances of every copy of a class. Subclasses are not affected.
 */
export function sameInEveryCopy(
  type: abstract new (...args: never[]) => object,
  name: string,
): void {
  const brand = Symbol.for(`postwright.is${name}`);
  Object.defineProperty(type.prototype, brand, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      if (this !== type) return Function.prototype[Symbol.hasInstance].call(this, value);
      return typeof value === "object" && value !== null && brand in value;
    },
  });
}
