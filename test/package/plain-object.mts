// This must not compile: types.test.ts reads the compiler's error.
import { Sender } from "postwright";

await new Sender(process.env.SMTP_URL).send({ to: "sam@example.com", subject: "Hi", html: "Hi" });
