// A real HDFS on loopback: Hadoop's minicluster, fetched from Maven Central on first use. It needs Java and Maven.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

function installedJars() {
  const [pom, cache] = [here('hdfs/pom.xml'), here('../../../.cache/hdfs')];
  const [jars, stamp] = [join(cache, 'jars'), join(cache, 'installed.xml')];
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === readFileSync(pom, 'utf8')) return jars;
  rmSync(jars, { recursive: true, force: true });
  mkdirSync(jars, { recursive: true });
  const goal = ['dependency:copy-dependencies', `-DoutputDirectory=${jars}`];
  execFileSync('mvn', ['--quiet', '--batch-mode', '--file', pom, ...goal], {
    stdio: 'inherit',
    shell: process.platform === 'win32',
  });
  writeFileSync(stamp, readFileSync(pom));
  return jars;
}

export async function startHdfs(): Promise<{ webhdfs: string; hdfs: string; stop(): Promise<void> }> {
  const classPath = join(installedJars(), '*');
  const folder = mkdtempSync(join(tmpdir(), 'arrowfit-hdfs-'));
  const flags = [
    '-Xmx512m',
    '-XX:TieredStopAtLevel=1',
    '-XX:+UseSerialGC',
    '--add-opens=java.base/java.lang=ALL-UNNAMED',
  ];
  const java = spawn(
    'java',
    [...flags, `-Djava.io.tmpdir=${folder}`, '-cp', classPath, here('hdfs/Cluster.java'), join(folder, 'dfs')],
    { cwd: folder },
  );
  let log = '';
  java.stderr.on('data', (text) => {
    log = (log + text).slice(-4000);
  });
  await once(java, 'spawn');
  const exited = once(java, 'exit');
  const stop = async () => {
    java.kill('SIGKILL');
    await exited;
    rmSync(folder, { recursive: true, force: true });
  };
  for await (const line of createInterface({ input: java.stdout })) {
    const [, rpc, http] = /^ready (\d+) (\d+)$/.exec(line) ?? [];
    if (rpc) return { webhdfs: `webhdfs://127.0.0.1:${http}`, hdfs: `hdfs://127.0.0.1:${rpc}`, stop };
  }
  await stop();
  throw new Error(`The HDFS minicluster did not start:\n${log}`);
}
