// For production: pm2 start ecosystem.config.js. With REDIS_URL in .env, it uses every core.
import { pm2Apps } from "metaroom/pm2";

export const apps = pm2Apps({ folder: import.meta.dirname, name: "my-game" });
