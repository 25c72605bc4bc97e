import { defineBackend } from "metaroom";

/** Takes "ticket:NAME". */
const byTicket = (ticket) => /^ticket:(.*)$/s.exec(String(ticket))?.[1];

export default defineBackend({ providers: { studio: byTicket, console: byTicket }, login: byTicket });
