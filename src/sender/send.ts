import { ConfigError } from "../errors";
import type { BuilderHint, DataArguments, NotInferred } from "../message/composable";
import type { FrozenMessage } from "../message/message";
import { defaults } from "../message/message-sender";
import { ownSenderOf } from "../message/compose-for";
import type { Receipt, SendOptions } from "./receipt";
import type { Sender } from "./sender";

/**
 * Sends through the message's own sender, else the default one. Rejects as `Sender.send` does, or
 * with a `ConfigError` if there is neither.
 */
export async function send<Data, Output, Given = NotInferred>(
  message: FrozenMessage<Data, Output, BuilderHint>,
  ...args: DataArguments<NoInfer<Data>, SendOptions, Given>
): Promise<Receipt> {
  const sender = (ownSenderOf(message) ?? defaults.sender) as Sender | undefined;
  if (!sender)
    throw new ConfigError(
      "sender",
      "there is none. Call sender.setDefault() at start-up, or message.sender(sender).",
    );
  return sender.send<Data, Output, Given>(message, ...args);
}
