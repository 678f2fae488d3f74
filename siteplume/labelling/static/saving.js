// Talking to the server. Saves go one at a time, each naming the revision that it replaces.

export class Saver {
  #pending = null;
  #busy = false;

  constructor({ token, revision }, report) {
    Object.assign(this, { token, revision, report });
    addEventListener("beforeunload", (event) => this.#pending && event.preventDefault());
  }

  async post(path, annotation) {
    const headers = { "X-Token": this.token, "X-Revision": this.revision };
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(annotation) });
    const answer = await response.json();
    if (!response.ok) throw new Error(answer.error);
    return answer;
  }

  async save(annotation) {
    this.#pending = annotation;
    if (this.#busy) return;
    this.#busy = true;
    try {
      this.report("saving");
      while (this.#pending) {
        const sent = this.#pending;
        this.revision = (await this.post("labels", sent)).revision;
        if (this.#pending === sent) this.#pending = null;
      }
      this.report("saved");
    } catch (error) {
      this.report("failed", error instanceof TypeError ? "the server cannot be reached" : error.message);
    } finally {
      this.#busy = false;
    }
  }
}
