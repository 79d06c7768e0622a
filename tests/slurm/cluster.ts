/** A real Slurm of one machine, on loopback, with all of its state in one folder. It needs root. */
import { hostname } from "node:os";
import { join } from "node:path";
import { exists } from "../../src/store/disk.ts";
import { finish, start, succeed, until } from "../batch/helpers.ts";

function freePorts() {
  const listeners = [0, 1].map(() => Deno.listen({ hostname: "127.0.0.1", port: 0 }));
  const ports = listeners.map(({ addr }) => addr.port);
  listeners.forEach((listener) => listener.close());
  return ports;
}

function configuration(folder: string) {
  const [controller, node] = freePorts();
  const host = hostname().split(".")[0];
  return `ClusterName=pingmap
SlurmctldHost=${host}(127.0.0.1)
SlurmctldPort=${controller}
SlurmdPort=${node}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=${folder}/munge.socket,cred_expire=10
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=1,batch_sched_delay=0
MaxArraySize=2
SlurmdParameters=config_overrides
StateSaveLocation=${folder}/state
SlurmdSpoolDir=${folder}/spool
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
SlurmctldLogFile=${folder}/slurmctld.log
SlurmdLogFile=${folder}/slurmd.log
NodeName=${host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=short Nodes=ALL Default=YES
PartitionName=other Nodes=ALL
`;
}

export async function startCluster() {
  const folder = await Deno.makeTempDir({ prefix: "pingmap-slurm-" });
  const env = { SLURM_CONF: join(folder, "slurm.conf") };
  const daemons: Deno.ChildProcess[] = [];
  const launch = (...command: string[]) =>
    daemons.push(start(command, { env, stdout: "null", stderr: "null" }));
  const run = async (...command: string[]) => (await succeed(command, { env })).trim();
  const drain = () => until("the queue is empty", async () => await run("squeue", "-h") === "");
  let ready = false;

  async function stop() {
    try {
      if (ready) await run("scancel", "--user=root").then(drain);
    } finally {
      for (const daemon of daemons.toReversed()) {
        try {
          daemon.kill();
        } catch {
          // It has ended already.
        }
        await daemon.status;
      }
      await Deno.remove(folder, { recursive: true });
    }
  }

  try {
    await Deno.chmod(folder, 0o755);
    await Deno.writeTextFile(env.SLURM_CONF, configuration(folder));
    const key = crypto.getRandomValues(new Uint8Array(128));
    await Deno.writeFile(join(folder, "munge.key-file"), key, { mode: 0o600 });
    const files = ["socket", "key-file", "pid-file", "seed-file", "log-file"];
    launch(
      "/usr/sbin/munged",
      "--foreground",
      ...files.map((name) => `--${name}=${folder}/munge.${name}`),
    );
    await until("munge listens", () => exists(join(folder, "munge.socket")));
    launch("/usr/sbin/slurmctld", "-D");
    launch("/usr/sbin/slurmd", "-D");
    const state = async () => (await finish(start(["sinfo", "-h", "-o%T"], { env }))).out.trim();
    await until("the node is idle", async () => await state() === "idle");
    ready = true;
  } catch (error) {
    for (const log of ["slurmctld.log", "slurmd.log"]) {
      console.error(await Deno.readTextFile(join(folder, log)).catch(() => `There is no ${log}.`));
    }
    await stop();
    throw error;
  }
  return { env, run, drain, [Symbol.asyncDispose]: stop };
}
