// Starts the page on what the server, or the offline file, says to show.
import { App } from './js/app.js';
import { connectControls } from './js/controls.js';
import { byId } from './js/dom.js';
import { connectFiles, loadServedFile, showDocument } from './js/files.js';
import { Live } from './js/live.js';
import { showTitle } from './js/messages.js';
import { connectTheme } from './js/theme.js';

const start = JSON.parse(byId('start').textContent);
byId('start').remove();
connectTheme();
const app = new App();
connectControls(app);
connectFiles(app, start.upload);
byId('back').textContent = start.live ? 'Back to the live log' : 'Back to the first log';
if (start.document) {
  showDocument(app, start.document);
} else if (start.live) {
  showTitle(start.live, true);
  new Live(app).run();
} else {
  loadServedFile(app);
}
