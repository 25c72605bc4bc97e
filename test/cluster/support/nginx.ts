import { afterTest, tempDir } from "../../support/cleanup.ts";
import { writeFiles } from "../../support/files.ts";
import { findProgram } from "../../support/needs.ts";
import { start } from "../../support/process.ts";

/** nginx for the current test, with `site` in its `http` block. It may not listen yet. */
export function startNginx(site: string) {
  const folder = tempDir();
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (name) => `${name}_temp_path ${folder}/${name};`,
  );
  const main = `daemon off; master_process off; pid ${folder}/pid; events {}`;
  writeFiles(folder, { "nginx.conf": `${main} http { access_log off; ${paths.join(" ")}\n${site} }` });
  const nginx = start(findProgram("nginx"), ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]);
  afterTest(() => nginx.end("SIGKILL"));
  return nginx;
}
