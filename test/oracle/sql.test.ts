import { replay } from './runner.js';

replay('sql');
