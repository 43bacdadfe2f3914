import { replay } from './runner.js';

replay('glm');
