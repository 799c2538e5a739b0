/** What one message may hold. Each is far above real use, and bounds the work on hostile input. */
export const LIMITS = {
  recipients: 50_000,
  parts: 5_000,
  headers: 1_000,
  /** Characters in one subject, name or header value. */
  headerLength: 100_000,
  /** Characters in a list of addresses that is given as one string. */
  listLength: 5_000_000,
  /**
   * Characters in one body, as it is given or once it is merged, and in what an encoder takes
   * whole.
   */
  textLength: 50_000_000,

  templateLength: 10_000_000,
  /** How deep blocks and partials may nest. The call stack has room for about twice this depth. */
  templateDepth: 1_000,
  /** Tags and texts in a template with its partials put in. */
  templateNodes: 200_000,
  /** Tags and texts that one merge goes through. */
  templateSteps: 5_000_000,

  // These hold for HTML whose CSS is inlined, or from which text is derived.
  /** Characters, before and after inlining. */
  htmlLength: 20_000_000,
  /** Elements, attributes and runs of text; also the lines of the derived text. */
  htmlNodes: 500_000,
  htmlDepth: 5_000,
  htmlSteps: 20_000_000,
  /** Characters in all `<style>` elements. */
  cssLength: 2_000_000,
} as const;

/** The longest delay that Node's timers take, in milliseconds. */
export const MAX_TIMER_MS = 2 ** 31 - 1;
