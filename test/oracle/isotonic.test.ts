import { replay } from './runner.js';

replay('isotonic');
