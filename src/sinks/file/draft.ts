/** The next content of a file, which is kept out of sight until it is whole. */
import { createHash } from 'node:crypto';
import { constants, existsSync, readdirSync, rmSync, statSync, type Stats } from 'node:fs';
import { access, mkdir, open, rename, type FileHandle } from 'node:fs/promises';
import { hostname, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';

/** This process's drafts. A second Ctrl-C exits without closing any sink. */
const openDrafts = new Set<string>();
let draftCount = 0;
process.once('exit', () => openDrafts.forEach(remove));

function remove(path: string): void {
  openDrafts.delete(path);
  rmSync(path, { force: true });
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}

/** Removes the drafts of runs that were killed. In a container each run has the same process id. */
function removeAbandoned(folder: string, prefix: string): void {
  try {
    for (const name of readdirSync(folder).filter((each) => each.startsWith(prefix))) {
      const [path, pid] = [join(folder, name), parseInt(name.slice(prefix.length))];
      if (pid === process.pid ? !openDrafts.has(path) : !isRunning(pid)) remove(path);
    }
  } catch {
    // The folder cannot be listed, or the draft is another user's. Neither keeps this run from writing.
  }
}

export function nearestExisting(path: string): string {
  return existsSync(path) ? path : nearestExisting(dirname(path));
}

export class Draft {
  private constructor(
    readonly file: FileHandle,
    private readonly path: string,
    private readonly target: string,
  ) {}

  /** `target` is no symbolic link. Its missing folders are made only when the draft is published. */
  static async open(target: string): Promise<Draft> {
    const exists = statSync(target, { throwIfNoEntry: false }) !== undefined;
    // A rename would replace a read-only file too.
    if (exists) await access(target, constants.W_OK);
    // Process ids mean something on one host only. The leading dot hides the draft from whatever reads the folder.
    const prefix = `.daymark-${createHash('sha256').update(`${hostname()}:${target}`).digest('hex').slice(0, 12)}-`;
    const openIn = async (folder: string): Promise<Draft> => {
      removeAbandoned(folder, prefix);
      const path = join(folder, `${prefix}${process.pid}-${draftCount++}`);
      openDrafts.add(path);
      try {
        return new Draft(await open(path, 'wx+', exists ? 0o600 : 0o666), path, target);
      } catch (error) {
        openDrafts.delete(path);
        throw error;
      }
    };
    return openIn(nearestExisting(dirname(target))).catch((error: unknown) => {
      // The file may be writable where its folder is not.
      if (exists && ['EACCES', 'EPERM', 'EROFS'].includes(codeOf(error))) return openIn(tmpdir());
      throw error;
    });
  }

  async publish(): Promise<void> {
    const old = statSync(this.target, { throwIfNoEntry: false });
    if (old === undefined) {
      await mkdir(dirname(this.target), { recursive: true });
      return rename(this.path, this.target);
    }
    // After a power cut there must be one of the two.
    await this.file.datasync();
    if (await this.takePlaceOf(old)) return;
    const target = await open(this.target, 'w');
    await pipeline(this.file.createReadStream({ start: 0 }), target.createWriteStream());
  }

  async close(): Promise<void> {
    await this.file.close();
    remove(this.path);
  }

  /** False if only a copy keeps what the old file is: one with other names, another's, or a mount of its own. */
  private async takePlaceOf({ nlink, uid, gid, mode }: Stats): Promise<boolean> {
    if (nlink > 1) return false;
    try {
      await this.file.chown(uid, gid);
      await this.file.chmod(mode);
      await rename(this.path, this.target);
      return true;
    } catch {
      return false;
    }
  }
}
