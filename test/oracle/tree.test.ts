import { replay } from './runner.js';

replay('tree');
