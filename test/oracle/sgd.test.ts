import { replay } from './runner.js';

replay('sgd');
