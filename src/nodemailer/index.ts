export { fromNodemailer, type NodemailerTransporter } from "./from-nodemailer";
