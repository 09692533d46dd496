// The one or two selected entries, and how every other stands to them.
import { Cone, messagesBetween, receiversOf } from './causality.js';

export class Selection {
  /** The messages that connect the two entries, earliest first. */
  messages = [];

  constructor(log, view) {
    this.first = log.named(view.select);
    if (!this.first) return;
    this.cone = new Cone(log, this.first);
    this.receivers = receiversOf(log, this.first);
    const second = log.named(view.other);
    if (!second || second === this.first) return;
    this.second = second;
    const place = this.cone.place(second);
    if (place === 'future') this.messages = messagesBetween(log, this.first, second);
    if (place === 'past') this.messages = messagesBetween(log, second, this.first);
  }

  has(record) { return record === this.first || record === this.second; }

  classOf(record) {
    if (!this.cone) return '';
    return `${this.cone.place(record)} ${this.has(record) ? 'selected' : ''}`;
  }

  /** A message is in the past if its receive is, and in the future if its send is. */
  arrowClass(from, to) {
    if (!this.cone) return '';
    if (this.messages.some(([send, receive]) => send === from && receive === to)) return 'path';
    if (['past', 'same'].includes(this.cone.place(to))) return 'past';
    return ['future', 'same'].includes(this.cone.place(from)) ? 'future' : 'concurrent';
  }
}
