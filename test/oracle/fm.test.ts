import { replay } from './runner.js';

replay('fm');
