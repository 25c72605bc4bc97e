import { defineBackend } from "metaroom";

// With GATE=shut the service never answers, which stops a delivery halfway until the process is killed.
const pass = () => (process.env.GATE === "shut" ? new Promise(() => {}) : Promise.resolve(7));

export default defineBackend({ services: { gate: { pass } } });
