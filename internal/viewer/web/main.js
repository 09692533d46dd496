// Starts the page on what the server, or the offline file, says to show.
import { App } from './js/app.js';
import { connectControls } from './js/controls.js';
import { byId } from './js/dom.js';
import { connectFiles, loadServedFile, showDocument } from './js/files.js';
import { Live } from './js/live.js';
import { showTitle } from './js/messages.js';

const start = JSON.parse(byId('start').textContent);
byId('start').remove();
const app = new App();
connectControls(app);
connectFiles(app, start.upload);
if (start.document) {
  showDocument(app, start.document);
} else if (start.live) {
  showTitle(start.live, true);
  new Live(app).run();
} else {
  loadServedFile(app);
}
